#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    // Most texts are no statement, so each also stands in the parts of one.
    let parts = [
        ("", ""),
        ("SELECT 1 FROM t WHERE ", " may(A::B, t)"),
        ("SELECT may(A::B, t) FROM t ", ""),
    ];
    for (before, after) in parts {
        permission_fuzz::permitted::exercise::statement(&format!("{before}{text}{after}"));
    }
});
