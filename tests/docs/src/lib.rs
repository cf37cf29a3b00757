//! Each page of the manual as documentation, so that its Rust examples run as tests. The recipes
//! are tested apart, in `tests/recipes.rs`, and the page on other drivers in `../drivers`.

macro_rules! pages {
    ($($name:ident $file:literal)*) => {
        $(#[cfg(doctest)] #[doc = include_str!(concat!("../../../", $file))] mod $name {})*

        #[test]
        fn every_page_is_listed() {
            let docs = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs")).unwrap();
            for name in docs.map(|page| format!("docs/{}", page.unwrap().file_name().display())) {
                assert!(!name.ends_with(".md") || ["docs/recipes.md", "docs/other-drivers.md", $($file),*].contains(&&*name), "{name}");
            }
        }
    };
}

pages! {
    readme "README.md"
    adding "docs/adding-to-your-service.md"
    architecture "docs/architecture.md"
    attributes "docs/attributes.md"
    auditing "docs/auditing.md"
    checks "docs/checks.md"
    comparison "docs/comparison.md"
    data_layers "docs/data-layers.md"
    extending "docs/extending.md"
    fields "docs/fields.md"
    from_django "docs/from-django.md"
    guards "docs/guards.md"
    performance "docs/performance.md"
    roles "docs/roles.md"
    security "docs/security.md"
    sql "docs/sql.md"
    templates "docs/templates.md"
    testing "docs/testing.md"
    tutorial "docs/tutorial.md"
    web "docs/web.md"
}
