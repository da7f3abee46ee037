//! What a person sees, on a pseudo-terminal.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::{FromRawFd, OwnedFd};
use std::process::{Command, Stdio};
use std::ptr::null_mut;
use std::thread;
use std::time::Duration;

use console::{measure_text_width, strip_ansi_codes};

use crate::support::Desk;

/// Longer than a command may take without showing a bar.
const WAIT: Duration = Duration::from_millis(450);

/// Runs a command with its output on a terminal of this width, and returns each line that was drawn. `meanwhile`
/// gets its standard input.
fn on_terminal(
    mut command: Command,
    width: u16,
    meanwhile: impl FnOnce(&mut dyn Write) + Send,
) -> Vec<String> {
    let (mut ours, mut theirs) = (0, 0);
    let size = libc::winsize { ws_row: 24, ws_col: width, ws_xpixel: 0, ws_ypixel: 0 };
    // SAFETY: the pointers are to live values, and on success both descriptors are new and have no other owner.
    let ends = unsafe {
        assert_eq!(libc::openpty(&mut ours, &mut theirs, null_mut(), null_mut(), &size), 0);
        [ours, theirs].map(|end| OwnedFd::from_raw_fd(end))
    };
    // Unlike the first descriptors, their copies are not passed on to the commands of other tests.
    let [mut screen, terminal] = ends.map(|end| File::from(end.try_clone().unwrap()));
    command.env("TERM", "xterm").stdin(Stdio::piped()).stdout(terminal.try_clone().unwrap()).stderr(terminal);
    let mut child = command.spawn().unwrap();
    drop(command);
    let (mut input, mut shown) = (child.stdin.take().unwrap(), Vec::new());
    thread::scope(|scope| {
        scope.spawn(move || meanwhile(&mut input));
        // Reading fails once the command has ended.
        _ = screen.read_to_end(&mut shown);
    });
    let shown = String::from_utf8(shown).unwrap();
    assert!(child.wait().unwrap().success(), "{shown}");
    strip_ansi_codes(&shown).split(['\r', '\n']).filter(|line| !line.is_empty()).map(String::from).collect()
}

/// Whether the bar of a stage stood at several places, each with the time left.
fn moves(lines: &[String], stage: &str) -> bool {
    let has_time_left = |line: &&String| {
        line.split_once("about ")
            .is_some_and(|(_, time)| time.starts_with(char::is_numeric) && time.contains("left"))
    };
    let bars = lines.iter().filter(|line| line.starts_with(stage)).filter(has_time_left);
    let shares: BTreeSet<&str> = bars.filter_map(|line| line.split_once('%')?.0.rsplit(' ').next()).collect();
    shares.len() >= 3
}

/// A job is made long by holding back its input, so that the machine's speed does not matter.
#[test]
fn every_command_that_takes_a_network_shows_progress_that_moves() {
    let desk = Desk::new();
    desk.ok("generate clustered --nodes 3000 --links 30000 -o large");
    desk.ok("generate clustered --nodes 300 --links 1500 -o small");
    let jobs = [
        ("large", "rank - --top 1000 --index l3 -o a", "computing"),
        ("large", "rank - --per-node 3 -o b", "computing"),
        ("large", "rank - --all --unsorted --index cn -o c", "computing"),
        ("large", "rank - --top 60000 --explain -o d", "writing"),
        ("kitchen.csv", "rank - --index learned -o e", "computing"),
        ("large", "score - --pairs large --index l3 -o f", "computing"),
        ("large", "matrix - --nodes some --index l3 -o g", "computing"),
        ("large", "stats -", "computing"),
        ("small", "split - --probe path=0.1 --train h --test i", "computing"),
        ("large", "evaluate - --runs 4 --index ra --threads 2", "computing"),
        ("small", "spurious - --index l3", "computing"),
        ("kitchen.csv", "bench - --backend cpu", "computing"),
        ("small", "tune - --runs 4", "computing"),
        ("kitchen.csv", "study - --runs 1 --groups 2 -o j", "computing"),
    ];
    desk.write("some", (0..1000).map(|node| format!("{node}\n")).collect::<String>());
    thread::scope(|scope| {
        for (file, job, stage) in jobs {
            let desk = &desk;
            scope.spawn(move || {
                let lines = on_terminal(desk.command(job), 80, |input| {
                    // A pipe holds less than this, so the command has begun once it is written.
                    input.write_all(&b"\n".repeat(1 << 17)).unwrap();
                    thread::sleep(WAIT);
                    input.write_all(desk.read(file).as_bytes()).unwrap();
                });
                assert!(moves(&lines, stage), "{job}: {lines:#?}");
            });
        }
    });
}

/// These are held up by an output that is opened late.
#[test]
fn reading_generating_and_merging_show_progress_that_moves() {
    let desk = Desk::new();
    desk.ok("generate er --nodes 2000 --links 300000 -o net");
    desk.ok("rank net --top 60000 --index pa --shard 1/1 -o shard");
    assert!(Command::new("mkfifo").arg(desk.path("late")).status().unwrap().success());
    for (job, stage) in [
        ("rank net --top 1 --index pa --memory 32M -o late", "reading"),
        ("generate ba --nodes 20000 --links 100000 -o late", "computing"),
        ("merge shard -o late", "reading"),
    ] {
        // On a loaded machine a command may start so late that the wait is too short.
        let shown = |wait: Duration| {
            on_terminal(desk.command(job), 80, |_| {
                thread::sleep(wait);
                desk.read("late");
            })
        };
        assert!(
            [WAIT * 3 / 2, 4 * WAIT, 16 * WAIT].into_iter().any(|wait| moves(&shown(wait), stage)),
            "{job}"
        );
    }
}

#[test]
fn explanations_fit_the_terminal_and_count_what_is_cut() {
    let desk = Desk::new();
    let links = (0..300).flat_map(|at| ["ann", "bo"].map(|hub| format!("{hub},\"friend, no. {at}\"\n")));
    desk.write("net", format!("source,target\n{}", links.collect::<String>()));
    desk.ok("rank net --explain --top 3 --shard 1/1 -o shard");
    for (job, width) in
        [("rank net --explain --top 3", 80), ("rank net --explain --top 3", 150), ("merge shard", 120)]
    {
        let lines = on_terminal(desk.command(&format!("{job} --quiet")), width, |_| ());
        assert!(
            lines.len() == 4 && lines.iter().all(|line| measure_text_width(line) <= width.into()),
            "{lines:#?}"
        );
        let cut: usize = lines[1].rsplit('+').next().unwrap().trim_end_matches(" more").parse().unwrap();
        assert_eq!(lines[1].matches("friend").count() + cut, 300, "{}", lines[1]);
    }
    assert_eq!(desk.ok("rank net --explain --top 1 --format table").out.matches("friend").count(), 300);
}
