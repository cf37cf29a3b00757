//! The recorded answers for ordinary models.

permission_tests::conformance_models!();
permission_tests::conformance_test!(default);
