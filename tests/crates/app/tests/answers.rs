//! The program's answers. CI runs this in debug, release and fat-LTO builds.

use std::process::Command;

#[test]
fn the_answers_do_not_depend_on_the_build() {
    let output = Command::new(env!("CARGO_BIN_EXE_linking-app")).output().unwrap();
    assert_eq!(
        String::from_utf8(output.stdout).unwrap(),
        r#"open: {"blog.change_article", "blog.delete_article"}
locked: {"blog.change_article"}
release: {"blog.change_release", "blog.delete_release", "blog.view_release"}
statistics: false
open: {"blog.publish_article"}
locked: {"blog.publish_article"}
release: {}
statistics: true
blog is linked: true
linking_rules is linked: true
linking_dropped is linked: false
set-up: Ok(())
"#,
    );
}
