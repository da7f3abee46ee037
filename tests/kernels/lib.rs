#![allow(dead_code, unused_imports, reason = "the engines that use the kernels are left out")]

#[path = "../../src/simd/mod.rs"]
mod simd;
#[path = "../common/seeded.rs"]
mod testing;
