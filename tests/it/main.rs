//! End-to-end tests, in one binary so that they link once.

mod certificate;
mod compose;
mod docs;
mod faults;
mod lustre;
mod prove;
mod random;
mod report;
mod risk;
mod studies;
mod support;
mod verify;
