//! Certificates, their checker and their forgeries.
