//! The conformance data in SQL, for ordinary models.

permission_tests::conformance_models!();
permission_tests_sql::conformance_test!(default);
