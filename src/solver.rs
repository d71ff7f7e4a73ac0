//! A small incremental interface over the solvers.
