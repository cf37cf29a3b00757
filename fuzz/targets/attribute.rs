#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    permission_fuzz::exercise::attribute(text);
});
