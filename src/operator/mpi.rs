//! Cells spread over several processes.
