//! Filters and checks in SQL. They are one program, since each program takes long to build.

mod comparisons;
mod corners;
mod django;
mod nested;
mod properties;
mod round_trips;
mod rows;
mod shapes;
mod stored_forms;
mod values;
mod waiting;
mod writes;
