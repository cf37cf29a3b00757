//! Filters and checks in SQL. They are one program, since each program takes long to build.

mod comparisons;
mod corners;
mod django;
mod properties;
mod rows;
mod shapes;
mod values;
mod waiting;
