//! A rule that must not take effect, since nothing names this crate.

permission_core::permission_logics! {
    linking_models::Article => anyone(any);
}
