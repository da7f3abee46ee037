// Integers of 128 bits, as four words with the lowest first. Shaders have no wider type than 32 bits.

fn add_wide(a: vec4<u32>, b: vec4<u32>) -> vec4<u32> {
    let plain = a + b;
    let y = plain.y + u32(plain.x < a.x);
    let z = plain.z + u32(plain.y < a.y || y < plain.y);
    let w = plain.w + u32(plain.z < a.z || z < plain.z);
    return vec4(plain.x, y, z, w);
}

// The high word of each word's product with a factor.
fn high_words(words: vec4<u32>, factor: u32) -> vec4<u32> {
    let halves = vec4(0xffffu);
    let shift = vec4(16u);
    let low = words & halves;
    let high = words >> shift;
    let first = high * (factor & 0xffffu) + ((low * (factor & 0xffffu)) >> shift);
    let second = low * (factor >> 16u) + (first & halves);
    return high * (factor >> 16u) + (first >> shift) + (second >> shift);
}

// The low 128 bits of a product with a factor of 64 bits.
fn times_long(value: vec4<u32>, factor: vec2<u32>) -> vec4<u32> {
    let by_low = add_wide(value * factor.x, vec4(0u, high_words(value, factor.x).xyz));
    let by_high = add_wide(vec4(0u, value.xyz * factor.y), vec4(0u, 0u, high_words(value, factor.y).xy));
    return add_wide(by_low, by_high);
}
