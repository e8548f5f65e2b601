//! Bytes to instances, on one shared text reader.
