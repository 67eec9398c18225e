//! Every kernel gives the same result on the GPU and on the CPU, from the same random input.

use super::Kernel;
use crate::case::precision::Precision;
use crate::cpu;
use crate::self_test::{self, Findings};
use crate::testing::*;
use std::collections::BTreeSet;

/// Residuals cancel most of their digits, so only f64 can pin the formulas. The suite runs `devices --test` to cover f32,
/// the adapter's own limits and the long lines.
#[test]
fn each_shader_matches_its_twin_in_f64() {
    let mut findings = Findings::default();
    for case in scenarios().into_iter().map(|case| case.with("precision", "f64").unwrap()) {
        findings.merge(self_test::compare(self_test::beside_cpu(modest_gpu(Precision::F64), &case).unwrap(), &case));
    }
    assert!(findings.failures.is_empty(), "{:?}", findings.failures);
    for (kernel, finding) in &findings.kernels {
        assert!(finding.error <= 1e-11, "{kernel}: {finding:?}");
    }
    assert_eq!(findings.kernels.into_keys().collect::<BTreeSet<_>>(), Kernel::NAMES.iter().copied().collect());
}

#[test]
fn one_wrong_value_is_charged_to_the_kernel_that_wrote_it() {
    for wrong in [1e3, f64::NAN] {
        let case = case(&[8, 8], "", serde_json::json!({}));
        let spoil = move |kernel: &Kernel, team: &mut Team| {
            if let Kernel::Project(project) = kernel {
                team.backends[0].upload(project.pressure, project.mesh.first(), &[wrong]);
            }
        };
        let [sound, spoilt] = [(); 2].map(|()| cpu::backend(Precision::F32, 2, 1));
        let findings = self_test::compare(vec![sound, spy(vec![spoilt], spoil)], &case);
        let missed: Vec<_> =
            findings.kernels.iter().filter(|(_, found)| found.error > 1e-4).map(|(name, _)| *name).collect();
        assert_eq!(missed, ["project"]);
    }
}
