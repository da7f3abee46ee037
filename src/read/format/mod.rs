//! A reader for each format that is no plain table of text.

mod array;
pub(super) mod arrow;
pub(super) mod declared;
pub(super) mod dimacs;
pub(super) mod dl;
pub(super) mod dot;
pub(super) mod excel;
pub(super) mod gdf;
pub(super) mod gml;
pub(super) mod json;
pub(super) mod lgl;
pub(super) mod market;
pub(super) mod matlab;
pub(super) mod metis;
pub(super) mod ntriples;
pub(super) mod numpy;
pub(super) mod pajek;
pub(super) mod parquet;
pub(super) mod tgf;
pub(super) mod xml;
