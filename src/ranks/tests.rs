use super::threads::on_threads;
use crate::error::Error;

#[test]
fn every_rank_gets_all_values_in_order() {
    for count in 1..=9 {
        let outcomes = on_threads(count, |ranks| {
            let mut file = vec![];
            ranks
                .funnel(&mut file, |sink| sink.write_all(&vec![ranks.rank as u8; 700_000 * (ranks.rank % 3)]))
                .unwrap();
            file.dedup();
            Ok((ranks.gather(ranks.rank)?, ranks.sum(vec![ranks.rank as f64, f64::INFINITY])?, file))
        });
        for (rank, outcome) in outcomes.into_iter().enumerate() {
            let (all, sums, file) = outcome.unwrap();
            assert_eq!((all, sums), ((0..count).collect(), vec![(count * (count - 1) / 2) as f64, f64::INFINITY]));
            assert_eq!(file, (0..count as u8).filter(|sender| rank == 0 && sender % 3 > 0).collect::<Vec<_>>());
        }
    }
}

#[test]
fn one_failure_at_any_moment_is_the_error_of_all() {
    for (failing, round) in (0..5).flat_map(|failing| (0..4).map(move |round| (failing, round))) {
        let outcomes = on_threads(5, |ranks| {
            for now in 0..4 {
                ranks.gather(now)?;
                if (ranks.rank, now) == (failing, round) {
                    return Err(Error::Disk("full".into()));
                }
            }
            Ok(())
        });
        assert!(outcomes.iter().all(|outcome| matches!(outcome, Err(Error::Disk(message)) if message == "full")));
    }
}
