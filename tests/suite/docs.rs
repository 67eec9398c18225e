//! The manual's cases work, and it leaves no key out.

use crate::support::*;
use serde_json::Value;

fn pages() -> Vec<String> {
    let root = std::path::Path::new(env!("CARGO_MANIFEST_DIR"));
    let docs = std::fs::read_dir(root.join("docs")).unwrap().map(|entry| entry.unwrap().path());
    docs.chain([root.join("README.md")])
        .filter(|path| path.extension().is_some_and(|kind| kind == "md"))
        .map(|path| std::fs::read_to_string(path).unwrap())
        .collect()
}

#[test]
fn every_case_in_the_docs_runs_without_a_warning() {
    let (sandbox, pages) = (Sandbox::new(), pages());
    let cases: Vec<&str> = pages
        .iter()
        .flat_map(|page| page.split("```json\n").skip(1))
        .filter_map(|rest| rest.split("```").next())
        .collect();
    assert!(cases.len() >= 3);
    sandbox.write("ball.stl", include_bytes!("../../docs/ball.stl"));
    for case in cases {
        sandbox.write("case.json", case);
        let warnings = sandbox.json("run case.json --backend cpu --set time.steps=2")["warnings"].take();
        // Two steps end before any averages begin.
        assert!(
            warnings.as_array().unwrap().iter().all(|warning| warning.to_string().contains("no averages")),
            "{warnings} {case}"
        );
    }
}

#[test]
fn every_key_and_choice_of_the_schema_is_in_the_docs() {
    fn names(schema: &Value) -> Vec<String> {
        let keys = schema["properties"]
            .as_object()
            .into_iter()
            .flatten()
            .flat_map(|(key, inner)| names(inner).into_iter().chain([key.clone()]));
        let choices = schema["enum"].as_array().into_iter().flatten().filter_map(Value::as_str).map(String::from);
        keys.chain(choices).chain(schema.get("items").map(names).unwrap_or_default()).collect()
    }
    let (schema, text) = (serde_json::from_str(&Sandbox::new().expect(0, "schema").0).unwrap(), pages().concat());
    for name in names(&schema) {
        assert!(text.contains(&format!("{name}`")), "{name} is not in the docs");
    }
}

#[test]
fn the_gallery_has_every_built_in_case_and_the_pictures_stay_small() {
    let docs = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("docs");
    for line in Sandbox::new().expect(0, "cases").0.lines() {
        let picture = format!("gallery/{}.png", line.split(' ').next().unwrap());
        assert!(include_str!("../../docs/gallery.md").contains(&picture) && docs.join(&picture).exists(), "{picture}");
    }
    let files = [docs.join("gallery"), docs].map(|folder| std::fs::read_dir(folder).unwrap()).into_iter().flatten();
    assert!(files.map(|file| file.unwrap().metadata().unwrap().len()).sum::<u64>() < 4_000_000);
}
