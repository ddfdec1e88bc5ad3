//! Plots that are fit for a paper.

use std::process::Command;

use crate::support::Scratch;

const SWEEP: &str = "run pair.toml --sweep period_ms=100,200 --seeds 2 --show energy_j,delivery_ratio";

fn pair() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("pair.toml", "seconds = 0.4\nnodes = [{ firmware = 'sender' }, { firmware = 'receiver' }]");
    scratch
}

#[test]
fn a_plot_has_the_size_that_is_asked_for_and_axes_in_words() {
    let scratch = pair();
    assert_eq!(
        scratch.warnings(&format!("{SWEEP} --plot p.svg --plot-size 4x3in --no-title --label energy_j=Joules")),
        ""
    );
    let svg = scratch.read("p.svg");
    for part in [r#"width="384" height="288""#, ">Period (ms)<", ">Single-hop delivery ratio<", ">Joules<"] {
        assert!(svg.contains(part), "{part}: {svg}");
    }
    assert!(!svg.contains("pair"));
    assert!(scratch.warnings(&format!("{SWEEP} --plot p.png --plot-size 4x4cm")).contains("taller than --plot-size"));
    assert!(scratch.fails(&format!("{SWEEP} --plot p.eps")).contains(".svg, .png or .pdf"));
    scratch.exits(2, &format!("{SWEEP} --no-title"));
}

#[test]
#[ignore = "needs poppler-utils"]
fn poppler_finds_the_size_the_words_and_embedded_fonts_in_a_pdf_plot() {
    let scratch = pair();
    scratch.ok(&format!("{SWEEP} --plot p.pdf --plot-size 4x3in"));
    scratch.ok("collect pair.toml -o run.arrow");
    scratch.ok("report run.arrow -o . --plots pdf --plot-size 4x3in --no-title");
    let poppler = |tool: &str, arguments: &[&str]| {
        let output = Command::new(tool).args(arguments).current_dir(scratch.path("")).output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
        String::from_utf8(output.stdout).unwrap()
    };
    for (file, words) in [("p.pdf", "Energy (J)"), ("speedup.pdf", "CPUs")] {
        assert!(poppler("pdfinfo", &[file]).contains("288 x 216 pts"), "{file}");
        assert!(poppler("pdftotext", &[file, "-"]).contains(words), "{file}");
        let fonts = poppler("pdffonts", &[file]);
        assert!(fonts.lines().count() > 2 && fonts.lines().skip(2).all(|font| font.contains("yes yes yes")), "{fonts}");
    }
}
