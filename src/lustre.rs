//! Lustre text to checked nodes.
