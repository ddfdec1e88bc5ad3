//! What the user is left with when firmware fails.

use super::compile;
use crate::support::Scratch;

/// A scenario of a sender, and a node that runs `image` from half a second on.
fn beside_a_sender(image: &str) -> String {
    format!("seconds = 2\nstagger_cycles = 3686400\nnodes = [{{ firmware = 'sender' }}, {{ firmware = '{image}' }}]")
}

#[test]
fn the_log_up_to_a_crash_is_kept_and_is_the_same_under_every_protocol() {
    let scratch = Scratch::new();
    // Two `nop`s, and then erased flash.
    scratch.write("short.hex", ":0400000000000000FC\n:00000001FF\n").write("s.toml", beside_a_sender("short.hex"));
    scratch.ok("run s.toml --set nodes.1.count=0 --set seconds=0.5 --log whole.csv");
    assert!(scratch.read("whole.csv").contains(",tx,"));
    for protocol in ["conservative", "lazysync", "windowed", "optimistic", "hybrid"] {
        let error = scratch.fails(&format!("run s.toml --cpus 2 --protocol {protocol} --log log.csv --per-node n.csv"));
        assert!(error.contains("node 1, cycle 3686402 (0.500000 s): short.hex: illegal instruction"), "{error}");
        assert_eq!(scratch.read("log.csv"), scratch.read("whole.csv"));
        assert!(!scratch.path("n.csv").exists());
    }
    assert!(scratch.fails("run s.toml --seeds 2").contains("the run with seed=1: s: node 1, cycle"));
}

#[test]
fn an_image_that_uses_the_spi_and_no_cc1000_gets_a_warning() {
    let scratch = Scratch::new();
    // ldi r16, 0x50; out SPCR, r16; rjmp .-2
    scratch.write("micaz.hex", ":0600000000E50DB9FFCF81\n:00000001FF\n").write("s.toml", beside_a_sender("micaz.hex"));
    assert!(scratch.warnings("run s.toml").contains("node 1: the image uses the SPI and never sets up the CC1000"));
    assert_eq!(scratch.warnings("run s.toml --set nodes.1.firmware=blink"), "");
}

/// The lines of the error of a C program, without their offsets.
fn error_of(program: &str) -> Vec<String> {
    let scratch = Scratch::new();
    let source = format!("#define F __attribute__((noinline))\nvolatile char v[200];\n{program}");
    scratch.write("p.c", source).write("s.toml", beside_a_sender("p.elf"));
    compile(&scratch, "p", &["-O1"]);
    let output = scratch.command("run s.toml").output().unwrap();
    let without_offset = |line: &str| line.split('+').next().unwrap().trim().to_owned();
    String::from_utf8(output.stderr).unwrap().lines().map(without_offset).collect()
}

#[test]
#[ignore = "needs avr-gcc"]
fn a_crash_names_its_cause_its_function_and_the_calls_that_led_there() {
    let via_start = "F void start(void) { bad(); v[1]++; } int main(void) { start(); for (;;); }";
    let callers = ["called from start", "called from main"];
    for (bad, cause, places) in [
        ("F void bad(void) { asm(\".word 0xffff\"); }", "illegal instruction", &["at bad"][..]),
        ("F void bad(void) { ((void (*)(void))0x7000)(); v[0]++; }", "erased flash", &["at 0xe000", "called from bad"]),
        ("F void bad(void) { v[0]++; bad(); v[0]++; }", "stack overflow", &["at bad", "called from bad"]),
        ("F void bad(void) { volatile char big[3950]; big[0] = 1; }", "stack overflow", &["at bad"]),
    ] {
        let lines = error_of(&format!("{bad} {via_start}"));
        assert!(lines[0].contains(cause), "{lines:?}");
        assert_eq!(lines[1..][..places.len() + 2], [places, &callers].concat());
    }
    let smash = "char *volatile p; F void bad(void) { char a[4]; p = a; for (char i = 0; i < 10; i++) p[i] = 0x41; }";
    assert_eq!(error_of(&format!("{smash} {via_start}"))[1..3], ["at 0x8282", "after the return from bad"]);
}

#[test]
#[ignore = "needs avr-gcc"]
fn a_thread_may_keep_its_stack_in_a_variable_and_an_image_with_symbols_is_not_told_that_it_has_none() {
    let program = "F void work(void) { volatile char a[20]; a[0]++; }
        int main(void) { *(volatile char *)0x5e = 1; *(volatile char *)0x5d = 150; v[0]++; for (;;) work(); }";
    assert_eq!(error_of(program), [""; 0]);
}

#[test]
#[ignore = "needs avr-gcc"]
fn the_calls_of_a_crash_have_their_source_lines_from_stabs_and_from_dwarf() {
    let scratch = Scratch::new();
    let source = "void bad(void) {\n  asm volatile(\".word 0xffff\" : : \"r\"(1));\n}\nint main(void) {\n  bad();\n  for (;;);\n}\n";
    scratch.write("p.c", source).write("s.toml", beside_a_sender("p.elf"));
    for format in ["-gstabs", "-gdwarf-2", "-gdwarf-4"] {
        compile(&scratch, "p", &[format]);
        let error = scratch.fails("run s.toml");
        let lines = Vec::from_iter(error.lines().skip(1).take(2).map(|line| line.rsplit(' ').next().unwrap()));
        assert_eq!(lines, ["(p.c:2)", "(p.c:5)"], "{format}: {error}");
    }
}
