//! Rules alone. Nothing in this crate is ever called by name.

use linking_models::{Article, Project};

permission_core::permission_logics! {
    Article => author = "project__author", staff(publish);
    Project => author(view);
}
