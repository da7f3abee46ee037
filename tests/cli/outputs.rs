use std::io::Read;
use std::process::Stdio;

use crate::support::{Desk, Outcome};

pub const ODD: &str = "hub,\"#tag\"\nhub,\" padded \"\nhub,\"two\nlines\"\nhub,\"a\"\"b\"\nhub,\"\"\"q\"\nhub,\"t\tab\"\nhub,=1+1\nhub,-5\nhub,\x1b[31mred\nhub,%x\nhub,\"c\rr\"\nhub,東京\n";

#[test]
fn labels_survive_tsv_and_cannot_act_elsewhere() {
    let desk = Desk::new();
    desk.write("odd", format!("source,target\n{ODD}\"lone\\n\n#\",\"lone\\n\n#\"\n"));
    let pairs = desk.ok("rank odd --format json").json();
    assert_eq!(pairs.len(), 66);
    desk.ok("rank odd -o ranked");
    let again = desk.ok("score odd --pairs ranked --format json").json();
    assert!(
        pairs
            .iter()
            .zip(&again)
            .all(|(a, b)| (&a["source"], &a["target"], &a["score"]) == (&b["source"], &b["target"], &b["ra"]))
            && again.len() == 66
    );

    desk.ok("split odd --probe random=0.5 --allow-disconnect --train train --test test");
    desk.write("joined", desk.read("train") + &desk.read("test"));
    assert_eq!(desk.ok("rank joined --all --zeros").out, desk.ok("rank odd --all --zeros").out);

    let csv = desk.ok("rank odd --format csv").out;
    assert!(csv.contains("\n'=1+1,") && csv.contains("\n-5,") && !csv.contains(",=") && !csv.contains("\n="));
    assert!(!desk.ok("rank odd --explain --format table").out.contains(['\x1b', '\r', '\t']));
    desk.write("pairs", "hub,\x1b[2Jgone\n");
    assert!(!desk.run("score odd --pairs pairs").err.contains('\x1b'));
}

#[test]
fn an_output_never_replaces_an_input_and_fails_before_the_work() {
    let desk = Desk::new();
    let before = desk.read("kitchen.csv");
    desk.fails("rank kitchen.csv -o ./kitchen.csv", 2, &["replace an input"]);
    desk.fails("split kitchen.csv --train same --test ./same", 2, &["same file"]);
    desk.fails("rank no-such-network -o no-such-directory/out", 1, &["cannot write no-such-directory/out"]);
    desk.fails("study no-such-network -o made/for/nothing", 1, &["no-such-network"]);
    desk.fails("split kitchen.csv --train train --test no-such-directory/test", 1, &["cannot write"]);
    assert_eq!((desk.files(), desk.read("kitchen.csv")), (vec!["kitchen.csv".to_owned()], before));
}

#[test]
fn names_that_the_file_system_takes_for_one_are_one_file() {
    // By case, by the spelling of an accent, and by Windows' dropping of a last dot.
    for (name, alike) in [("a.tsv", "A.tsv"), ("é", "É"), ("é", "e\u{301}"), ("b", "b.")] {
        let desk = Desk::new();
        let network = desk.read("kitchen.csv");
        desk.write(name, &network);
        let are_one = desk.path(alike).exists();
        let (rank, split) =
            (format!("rank {name} -o {alike}"), format!("split kitchen.csv --train {name} --test {alike}"));
        if are_one {
            desk.fails(&rank, 2, &["replace an input"]);
        } else {
            desk.ok(&rank);
            std::fs::remove_file(desk.path(alike)).unwrap();
        }
        assert_eq!(desk.read(name), network);
        std::fs::remove_file(desk.path(name)).unwrap();
        if are_one {
            desk.fails(&split, 2, &["same file"]);
        } else {
            desk.ok(&split);
        }
        assert_eq!(desk.files().len(), if are_one { 1 } else { 3 }, "{split}");
    }
}

#[test]
fn no_two_outputs_share_a_file_whatever_the_command_or_the_name() {
    let (desk, long) = (Desk::new(), "n".repeat(250));
    desk.fails("bench kitchen.csv -o same --plot ./same", 2, &["same file"]);
    desk.fails(&format!("split kitchen.csv --train {long} --test {long}"), 2, &["same file"]);
    assert_eq!(desk.files(), ["kitchen.csv"]);
    desk.ok(&format!("split kitchen.csv --train {long}1 --test {long}2"));
    // A hard link is another name, and replacing it leaves the input as it is.
    std::fs::hard_link(desk.path("kitchen.csv"), desk.path("link")).unwrap();
    desk.ok("rank kitchen.csv -o link");
    assert_ne!(desk.read("link"), desk.read("kitchen.csv"));
}

#[test]
fn a_missing_temporary_directory_is_named_with_this_system_s_variable() {
    let (desk, variable) = (Desk::new(), if cfg!(windows) { "TMP" } else { "TMPDIR" });
    desk.ok("generate ba --nodes 800 --links 2000 -o net");
    let mut command = desk.command("rank net --index pa --all --memory 4M --threads 1 -o out");
    command.env(variable, desk.path("nowhere"));
    let said = Outcome::of(command, b"").err;
    assert!(said.contains("nowhere") && said.contains(&format!("({variable} moves it)")), "{said}");
}

#[test]
fn a_closed_pipe_ends_the_program_quietly() {
    let desk = Desk::new();
    desk.ok("generate ba --nodes 3000 --links 9000 -o net");
    for line in ["rank net --all --threads 1", "rank net --all --threads 3"] {
        let mut child = desk.command(line).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
        let output = child.wait_with_output().unwrap();
        let said = String::from_utf8(output.stderr).unwrap();
        assert!(
            output.status.success() && said.lines().all(|line| line.starts_with("note")),
            "{line}: {said}"
        );
    }
}

#[cfg(unix)]
#[test]
fn a_full_disk_leaves_the_earlier_output_and_nothing_else() {
    let desk = Desk::new();
    desk.write("out", "earlier");
    let mut limited = std::process::Command::new("sh");
    limited
        .args([
            "-c",
            "ulimit -f 4; exec \"$0\" rank kitchen.csv --all -o out",
            env!("CARGO_BIN_EXE_coldlink"),
        ])
        .current_dir(desk.path(""));
    let outcome = Outcome::of(limited, b"");
    assert!(outcome.code == Some(1) && outcome.err.contains("cannot write out"), "{}", outcome.err);
    assert_eq!((desk.read("out").as_str(), desk.files().len()), ("earlier", 2));
}

#[cfg(unix)]
#[test]
fn an_interrupt_leaves_the_earlier_output_and_nothing_else() {
    let desk = Desk::new();
    desk.write("out", "earlier");
    for (line, signal) in [("rank - -o out", "-INT"), ("study - -o new/report", "-TERM")] {
        // With its input held open, the command waits until the signal comes.
        let mut child = desk.command(line).stdin(Stdio::piped()).spawn().unwrap();
        let _input = child.stdin.take();
        while desk.files().len() == 2 {
            assert!(child.try_wait().unwrap().is_none());
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
        assert!(
            std::process::Command::new("sh")
                .args(["-c", &format!("kill {signal} {}", child.id())])
                .status()
                .unwrap()
                .success()
        );
        assert!(!child.wait().unwrap().success());
        assert_eq!((desk.read("out").as_str(), desk.files().len()), ("earlier", 2), "{line}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn the_signals_of_batch_systems_leave_nothing_unless_they_are_ignored() {
    use std::os::unix::process::{CommandExt, ExitStatusExt};

    use libc::{SIG_DFL, SIG_IGN, SIGALRM, SIGHUP, SIGQUIT, SIGUSR1, SIGUSR2, SIGXCPU};
    let desk = Desk::new();
    let fatal = [SIGHUP, SIGQUIT, SIGXCPU, SIGUSR1, SIGUSR2, SIGALRM].map(|signal| (signal, SIG_DFL));
    for (signal, disposition) in fatal.into_iter().chain([(SIGHUP, SIG_IGN)]) {
        let mut command = desk.command("rank - -o out --quiet");
        // SAFETY: both calls may be made between fork and exec, and the limit is a live value.
        unsafe {
            command.pre_exec(move || {
                libc::setrlimit(libc::RLIMIT_CORE, &libc::rlimit { rlim_cur: 0, rlim_max: 0 });
                libc::signal(signal, disposition);
                Ok(())
            })
        };
        let mut child = command.stdin(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let mut input = child.stdin.take().unwrap();
        while desk.files().len() == 1 {
            assert!(child.try_wait().unwrap().is_none());
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
        let kill = format!("kill -{signal} {}", child.id());
        assert!(std::process::Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        if disposition == SIG_IGN {
            std::io::Write::write_all(&mut input, b"a b\nb c\n").unwrap();
            drop(input);
            assert!(child.wait().unwrap().success() && desk.files() == ["kitchen.csv", "out"]);
        } else {
            assert_eq!((child.wait().unwrap().signal(), desk.files().len()), (Some(signal), 1));
        }
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_file_that_the_caller_has_opened_is_written_to_and_never_replaced() {
    let desk = Desk::new();
    let ranking = desk.ok("rank kitchen.csv --top 3").out;
    std::os::unix::fs::symlink("/proc/self/fd/3", desk.path("link")).unwrap();
    let shell = |script: &str| {
        desk.write("log", "before\n");
        let mut shell = std::process::Command::new("sh");
        let script = format!("rank() {{ \"$0\" rank kitchen.csv --top 3 -q -o \"$1\"; }}; {script}");
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_coldlink")]).current_dir(desk.path(""));
        Outcome::of(shell, b"")
    };
    for script in [
        "{ rank /proc/self/fd/1; echo after; } >> log",
        "{ rank /dev/./stdout; echo after; } >> log",
        "{ rank log; echo after; } >> log",
        "{ echo before; rank /dev/stderr; echo after; } > log 2>&1",
        "{ rank /proc/thread-self/fd/3; echo after >&3; } 3>> log",
        "{ rank /dev/fd/3; echo after >&3; } 3>> log",
        "{ rank link; echo after >&3; } 3>> log",
        "mkfifo pipe; cat pipe >> log & rank pipe; wait; test -p pipe && echo after >> log",
    ] {
        let outcome = shell(script);
        assert_eq!(desk.read("log"), format!("before\n{ranking}after\n"), "{script}: {}", outcome.err);
    }
    assert_eq!(shell("rank /dev/fd/3 3< kitchen.csv").code, Some(2));
}

#[cfg(unix)]
#[test]
fn a_link_stays_and_its_file_is_written() {
    let desk = Desk::new();
    std::os::unix::fs::symlink("not-there-yet", desk.path("link")).unwrap();
    for top in [2, 3] {
        desk.ok(&format!("rank kitchen.csv --top {top} -o link"));
        assert!(desk.path("link").is_symlink() && desk.read("not-there-yet").lines().count() == top + 1);
    }
}
