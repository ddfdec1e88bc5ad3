//! The command reference as a page of `docs/`.

use super::outline::Block;

const OPENING: &str = "# Commands\n\n\
    <!-- Made from the help texts: cargo run -- manual --markdown > docs/commands.md -->\n\n\
    `simval COMMAND --help` prints each of these sections, and `simval manual` all of them as a manual page.";

pub(super) fn page(blocks: &[Block]) -> String {
    let parts: Vec<_> = blocks.iter().map(render).collect();
    format!("{OPENING}\n\n{}\n", parts.join("\n\n"))
}

fn render(block: &Block) -> String {
    match block {
        Block::Heading(text) => format!("## {text}"),
        Block::Paragraph(text) => text.clone(),
        Block::Code(text) => format!("```text\n{text}\n```"),
        Block::Options(options) => {
            let cell = |text: &str| text.replace('|', r"\|");
            let rows: Vec<_> =
                options.iter().map(|(typed, meaning)| format!("| `{}` | {} |", cell(typed), cell(meaning))).collect();
            format!("| Argument | Meaning |\n|---|---|\n{}", rows.join("\n"))
        }
    }
}
