//! What the learned index makes of node attributes.
//!
//! Every value becomes *tokens*, and each node a sparse row of unit length over them. The features are then walks:
//! from a node through its tokens to another node, and over the links together with each node's nearest by those rows.
//! An embedding is no exception, since the positive and the negative part of each dimension are two tokens.
//!
//! | part | its job |
//! | --- | --- |
//! | `schema` | what a model knows of the columns, and how much each counts |
//! | `tokens`, `rows` | each node's row |
//! | `nearest` | the nodes whose rows are most like it |
//! | `likeness` | the matrices and the node features that also depend on the links |

mod likeness;
mod nearest;
mod rows;
mod schema;
mod tokens;

pub(super) use likeness::{Likeness, OfAttributes, Profile};
pub(super) use rows::WeightedRows;
pub(super) use schema::{COLUMN_SLOTS, ColumnSchema, FULL_WEIGHT, GRID_CELLS, Schema};
pub(super) use tokens::Tokens;
