//! What the application says and does: serial lines, metrics, and the profile.

use super::results::column;
use super::{compile, hex, rows};
use crate::support::Scratch;

/// Sends back each byte that USART 0 receives, at 57,600 baud.
const ECHO: [u16; 9] = [0xe007, 0xb909, 0xe108, 0xb90a, 0x9b5f, 0xcffe, 0xb10c, 0xb90c, 0xcffb];
const BYTE_S: f64 = 10.0 / 57_600.0;

/// Two motes that echo these inputs, and these metrics.
fn echoing(inputs: [&str; 2], metrics: &str) -> Scratch {
    let [first, second] = inputs.map(|input| format!("{{ firmware = 'echo.hex', serial_input = {input} }}"));
    let scratch = Scratch::new();
    scratch.write("echo.hex", hex(&ECHO));
    scratch.write("s.toml", format!("seconds = 0.5\nnodes = [{first}, {second}]\nmetrics = [{metrics}]"));
    scratch
}

fn timed(lines: &[(f64, &str)]) -> String {
    let lines = lines.iter().map(|(seconds, line)| format!("{{ seconds = {seconds}, line = '{line}' }}"));
    format!("[{}]", Vec::from_iter(lines).join(", "))
}

#[test]
fn serial_input_comes_back_as_lines_of_text_at_the_baud_rate() {
    let scratch = echoing(["'in.txt'", &timed(&[(0.25, "hello")])], "");
    scratch.write("in.txt", b"a, \"b\"\r\n\n\xff\x1b[m \xc2\xb5s\n=1+1\nunended").ok("run s.toml --serial lines.csv");
    let lines = rows(&scratch, "lines.csv");
    let texts = Vec::from_iter(lines.iter().map(|row| (&*row["node"], &*row["text"])));
    assert_eq!(texts, [("0", "a, \"b\""), ("0", r"\xff\x1b[m µs"), ("0", "'=1+1"), ("1", "hello"), ("0", "unended")]);
    // Six bytes arrive, and the last takes as long again to go out.
    assert!((column(&scratch, "lines.csv", "seconds")[3] - 0.25 - 7.0 * BYTE_S).abs() < 5e-6);
    assert!(scratch.fails("run s.toml --serial in.txt").contains("in.txt"));
}

#[test]
fn patterns_give_counts_values_ratios_and_delays() {
    let sent = timed(&[(0.1, "put 1"), (0.2, "put 2"), (0.3, "put 1"), (0.4, "put 3"), (0.45, "t=-4.5")]);
    let got =
        timed(&[(0.11, "got 1"), (0.15, "got 1"), (0.33, "got 1"), (0.35, "got 2"), (0.36, "got 9"), (0.4, "t=0x10")]);
    let metrics = r"{ name = 'put', pattern = 'put (\d)' }, { name = 'got', pattern = 'got (\d)' },
        { name = 'kinds', pattern = 'got (\d)', distinct = true }, { name = 'rate', ratio = ['kinds', 'put'] },
        { name = 'mean_s', delay = ['put', 'got'] }, { name = 'worst_s', delay = ['put', 'got'], combine = 'max' },
        { name = 't', pattern = 't=(?<value>.*)', combine = 'mean' }, { name = 'never', pattern = 'put', node = 1 },
        { name = 'none', ratio = ['put', 'never'] }, { name = 'cost_j', ratio = ['energy_j', 'put'] }";
    let scratch = echoing([&sent, &got], metrics);
    let results = scratch.json("run s.toml --per-node n.csv");
    let delays = (0.01 + 0.03 + 0.15) / 3.0;
    let cost = results["energy_j"].as_f64().unwrap() / 4.0;
    for (name, value) in
        [("got", 5.0), ("rate", 0.75), ("mean_s", delays), ("worst_s", 0.15), ("t", 5.75), ("cost_j", cost)]
    {
        assert!((results[name].as_f64().unwrap() - value).abs() < 5e-6, "{name}: {results}");
    }
    assert!(results["put"] == 4 && results["none"].is_null());
    assert_eq!([column(&scratch, "n.csv", "put"), column(&scratch, "n.csv", "t")], [[4.0, 0.0], [-4.5, 16.0]]);
    assert!(scratch.warnings("run s.toml").contains("no line of serial output matched the metric `never`"));
}

#[test]
fn variables_agree_with_what_the_firmware_prints_and_go_into_sweeps() {
    let scratch = Scratch::new();
    scratch.copy("examples/relays.toml");
    let variables = "[[metrics]]\nname = 'at_sink'\nvariable = 'packets_at_sink'\n\
        [[metrics]]\nname = 'made'\nvariable = 'packets_sent'\n\
        [[metrics]]\nname = 'newest'\nvariable = 'newest'\nnode = 5\n\
        [[metrics]]\nname = 'lag_s'\ndelay = ['made', 'newest']\n";
    scratch.write("s.toml", scratch.read("relays.toml") + variables);
    let run = "run s.toml --set seconds=2 --set period_ms=300 --set events.0.seconds=1";
    let results = scratch.json(&format!("{run} --per-node n.csv"));
    assert!(results["delivered"].as_u64() > Some(0), "{results}");
    assert_eq!([&results["at_sink"], &results["made"]], [&results["delivered"], &results["sent"]]);
    // The sink's line is four characters longer, and a variable's change is seen within a radio byte.
    let gap = results["delay_s"].as_f64().unwrap() - results["lag_s"].as_f64().unwrap();
    assert!((gap - 4.0 * BYTE_S).abs() < 6e-4, "{gap}");
    assert_eq!(
        Vec::from_iter(rows(&scratch, "n.csv").iter().map(|row| row["made"].is_empty())),
        [false, true, true, true, true, true]
    );

    let table = scratch.ok(&format!("{run} --seeds 2 --per-run runs.csv --log log.csv --serial lines.csv"));
    assert!(table.starts_with("sent") && table.contains("single-hop"), "{table}");
    assert_eq!(column(&scratch, "runs.csv", "at_sink")[0], results["at_sink"].as_f64().unwrap());
    for file in ["log.csv", "lines.csv"] {
        let mut seeds = column(&scratch, file, "seed");
        seeds.dedup();
        assert_eq!(seeds, [1.0, 2.0]);
    }
}

#[test]
fn a_mistake_in_a_metric_says_what_to_do() {
    let scratch = Scratch::new();
    for (metric, error) in [
        ("name = 'a', variable = 'packet_sent'", "did you mean `packets_sent`?"),
        ("name = 'a', variable = 'lines'", "choose a part of it"),
        ("name = 'a', variable = 'packets_sent', type = 'u32'", "has 2 bytes"),
        ("name = 'energy_j', pattern = 'x'", "already called"),
        ("name = '=a', pattern = 'x'", "letters, digits and underscores"),
        ("name = 'a', pattern = '('", "the pattern is not valid"),
        ("name = 'a', pattern = 'x', variable = 'y'", "exactly one of"),
        ("name = 'a', pattern = 'x', offset = 1", "`offset` does not go with `pattern`"),
        ("name = 'a', ratio = ['a', 'energy_j']", "no metric above this one is called `a`"),
        ("name = 'a', pattern = 'x' }, { name = 'b', delay = ['a', 'a']", "cannot be matched"),
    ] {
        scratch
            .write("s.toml", format!("seconds = 1\nnodes = [{{ firmware = 'source' }}]\nmetrics = [{{ {metric} }}]"));
        let message = scratch.fails("run s.toml");
        assert!(message.contains("s.toml:3: ") && message.contains(error), "{message}");
    }
}

#[test]
fn a_profile_adds_up_to_the_time_and_the_energy_and_changes_no_result() {
    let scratch = Scratch::new();
    scratch.write(
        "s.toml",
        "seconds = 0.5\nnodes = [{ firmware = 'source' }, { firmware = 'sink' }, { firmware = 'crunch' }]",
    );
    let plain = scratch.json("run s.toml --per-node plain.csv");
    let profiles = ["conservative", "optimistic"].map(|protocol| {
        let profiled =
            scratch.json(&format!("run s.toml --cpus 2 --protocol {protocol} --per-function f.csv --per-node n.csv"));
        assert_eq!((&profiled["digest"], scratch.read("n.csv")), (&plain["digest"], scratch.read("plain.csv")));
        scratch.read("f.csv")
    });
    assert_eq!(profiles[0], profiles[1]);
    let sum = |name| column(&scratch, "f.csv", name).iter().sum::<f64>();
    assert!((sum("cycles") - 1.5 * 7_372_800.0).abs() < 20.0);
    assert!((sum("energy_j") / plain["processor_j"].as_f64().unwrap() - 1.0).abs() < 1e-5);
    let report = rows(&scratch, "f.csv").into_iter().find(|row| row["function"] == "serial_report").unwrap();
    assert_eq!(report["calls"], "1");
}

#[test]
#[ignore = "needs avr-gcc"]
fn the_profile_and_the_deepest_stack_are_as_the_instruction_set_manual_gives() {
    let scratch = Scratch::new();
    let source = r#"__attribute__((naked)) void leaf(void) { asm("push r0\n nop\n pop r0\n ret"); }
        __attribute__((naked)) int main(void) { asm("call leaf\n call leaf\n call leaf\n 1: rjmp 1b"); }"#;
    scratch.write("p.c", source).write("s.toml", "seconds = 0.01\nnodes = [{ firmware = 'p.elf' }]");
    compile(&scratch, "p", &["-O1"]);
    // Two return addresses and a register.
    assert_eq!(scratch.json("run s.toml")["stack_bytes"], 5);
    scratch.ok("run s.toml --per-function f.csv");
    let leaf = rows(&scratch, "f.csv").into_iter().find(|row| row["function"] == "leaf").unwrap();
    assert_eq!([&leaf["calls"], &leaf["cycles"]], ["3", &(3 * (2 + 1 + 2 + 4)).to_string()]);
}

#[test]
fn a_packet_level_scenario_refuses_the_options_for_firmware() {
    let scratch = super::results::examples();
    for option in ["--serial s.csv", "--per-function f.csv --seeds 2", "--gdb 0"] {
        assert!(scratch.fails(&format!("run manet-aodv.toml {option}")).contains("is for emulated motes"));
    }
}

#[test]
fn a_node_that_an_ns_2_script_leaves_unplaced_stands_at_the_origin() {
    let scratch = Scratch::new();
    let script = [0, 1, 3].map(|node| format!("$node_({node}) set X_ {}\n$node_({node}) set Y_ 20\n", 40 + 30 * node));
    scratch.write("moves.tcl", script.concat());
    scratch.write("s.toml", "model = 'packet'\nnode_count = 5\nseconds = 1\nrange_m = 250\nlayout.file = 'moves.tcl'");
    assert!(
        scratch.warnings("run s.toml --per-node n.csv").contains("moves.tcl sets no `X_` or no `Y_` for nodes 2, 4")
    );
    assert_eq!(column(&scratch, "n.csv", "x_m"), [40.0, 70.0, 0.0, 130.0, 0.0]);
}
