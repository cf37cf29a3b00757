//! The conformance data in SQL, for models marked `django_compat`.

permission_tests::conformance_models!(django_compat);
permission_tests_sql::conformance_test!(compat);
