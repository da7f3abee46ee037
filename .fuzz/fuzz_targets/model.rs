//! A saved model. One that is accepted is written back as itself.
#![no_main]

use coldlink::Model;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(model) = Model::from_bytes(bytes) {
        assert!(Model::from_bytes(&model.to_bytes()).is_ok_and(|again| again == model));
    }
});
