//! End-to-end tests, in one binary so that they link once.

mod certificate;
mod faults;
mod lustre;
mod prove;
mod report;
mod risk;
mod studies;
mod support;
