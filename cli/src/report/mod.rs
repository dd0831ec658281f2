//! Everything that we write for people and scripts.

pub mod audit;
pub mod folder;
mod grounds;
pub mod html;
pub mod junit;
pub mod lab;
pub mod records;
