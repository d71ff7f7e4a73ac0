//! `siv check` checks a certificate.
