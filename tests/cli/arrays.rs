//! The arrays of MATLAB and NumPy. Python's tests read what NumPy, SciPy and Arrow themselves write.

use crate::containers::zip;
use crate::support::Desk;

fn element(kind: u32, bytes: &[u8]) -> Vec<u8> {
    [
        &kind.to_le_bytes(),
        &(bytes.len() as u32).to_le_bytes(),
        bytes,
        &vec![0; bytes.len().next_multiple_of(8) - bytes.len()],
    ]
    .concat()
}

fn whole(numbers: &[u32]) -> Vec<u8> {
    element(5, bytemuck::cast_slice(numbers))
}

fn matlab_header() -> Vec<u8> {
    format!("{:124}\0\x01IM", "MATLAB 5.0 MAT-file").into_bytes()
}

fn variable(class: u32, shape: [u32; 2], name: &str, data: &[Vec<u8>]) -> Vec<u8> {
    let head = [
        element(6, bytemuck::cast_slice(&[class, 0])),
        element(5, bytemuck::cast_slice(&shape)),
        element(1, name.as_bytes()),
    ];
    element(14, &[head.concat(), data.concat()].concat())
}

#[test]
fn matlab_full_sparse_and_inside_a_struct() {
    let desk = Desk::new();
    let header = matlab_header();
    let full = variable(6, [3, 3], "full", &[element(2, &[0, 1, 0, 0, 0, 0, 0, 0, 0])]);
    let sparse =
        variable(5, [3, 3], "", &[whole(&[2]), whole(&[0, 0, 1, 1]), element(9, &2.5f64.to_le_bytes())]);
    let problem = variable(2, [1, 1], "Problem", &[whole(&[2]), element(1, b"A\0"), sparse]);
    assert_eq!(desk.network([&header[..], &problem].concat(), ""), "2~3 | 1");
    let both = [header.clone(), full, problem].concat();
    desk.refuses(&both, &["--member", "Problem.A"]);
    assert_eq!(desk.network(&both, "--member full"), "1~2 | 3");
    desk.refuses(&both[..both.len() - 9], &["cut off"]);
    desk.refuses([header, variable(6, [2_100_000_000; 2], "huge", &[])].concat(), &["limit"]);
}

#[test]
fn matlab_keeps_every_digit_of_an_id_and_a_stored_zero_is_no_link() {
    let desk = Desk::new();
    let ids = [1i64, 2, 3, 2, 3, 4].map(|id| id + (1 << 60));
    let list = variable(14, [3, 2], "links", &[element(12, bytemuck::cast_slice(&ids))]);
    let expected: Vec<String> = (0..3).map(|row| format!("{}~{}", ids[row], ids[row + 3])).collect();
    assert_eq!(desk.network([matlab_header(), list].concat(), ""), expected.join(" | "));
    let doubles = element(9, bytemuck::cast_slice(&[1.0f64, 0.0]));
    for (class, values) in [(5, doubles), (0x205, element(2, &[1, 0])), (0x205, element(9, &[1, 0]))] {
        let sparse = variable(class, [3, 3], "a", &[whole(&[1, 2]), whole(&[0, 1, 2, 2]), values]);
        assert_eq!(desk.network([matlab_header(), sparse].concat(), ""), "1~2 | 3");
    }
}

pub fn npy(kind: &str, shape: &str, items: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': '{kind}', 'fortran_order': False, 'shape': ({shape}), }}\n");
    [b"\x93NUMPY\x01\0", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), items].concat()
}

#[test]
fn numpy_arrays_are_lists_of_links_or_matrices() {
    let desk = Desk::new();
    let (tall, matrix) =
        (npy("|u1", "3, 2", &[0, 1, 1, 2, 2, 7]), npy("|b1", "3, 3", &[0, 1, 0, 0, 0, 0, 0, 0, 0]));
    let flat = npy(">i2", "2, 3", &[0, 0, 0, 1, 0, 2, 0, 1, 0, 2, 0, 7]);
    assert_eq!(desk.network(&tall, ""), "0~1 | 1~2 | 2~7");
    assert_eq!(desk.network(&flat, ""), "0~1 | 1~2 | 2~7");
    assert_eq!(desk.network(&matrix, ""), "0~1 | 2");
    assert_eq!(desk.network(zip(&[("x.npy", &matrix), ("edge_index.npy", &flat)]), ""), "0~1 | 1~2 | 2~7");
    desk.refuses(zip(&[("one.npy", &matrix), ("two.npy", &tall)]), &["--member", "two"]);
    desk.refuses(&tall[..tall.len() - 1], &["cut off"]);
    desk.refuses(npy("<i8", "4000000000, 4000000000", &[]), &["cut off"]);
    desk.refuses(npy("|O", "3, 2", b"\x80\x04"), &["pickle"]);
    desk.refuses(b"\x80\x04\x95\0\0", &["pickle"]);
}
