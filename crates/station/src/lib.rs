//! A lab's or a line's work beyond one run: the job, the store of its runs, and the reports that are issued from them.
//!
//! The folders of the runs are the truth. The database is an index of them, and a report never rests on it alone.

pub mod archive;
pub mod certificate;
pub mod fixture;
pub mod integrity;
pub mod issuing;
pub mod job;
pub mod json_file;
pub mod pdf;
pub mod store;
pub mod table;
pub mod yields;
