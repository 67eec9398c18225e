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

#[test]
fn a_postponed_trade_keeps_its_place_in_the_order() {
    // Rank 0 trades at once, rank 1 collects before the sum, rank 2 after it, and rank 3 never.
    let outcomes = on_threads(4, |ranks| {
        let (parcel, from) =
            ([super::Parcel { to: (ranks.rank + 1) % 4, bytes: &[ranks.rank as u8] }], [(ranks.rank + 3) % 4]);
        let mut delivery = (ranks.rank > 0).then(|| ranks.postpone(&parcel, &from)).transpose()?;
        let mut received = if ranks.rank == 0 { ranks.trade(&parcel, &from)? } else { vec![] };
        received.extend(delivery.take_if(|_| ranks.rank == 1).map_or(Ok(vec![]), |early| ranks.collect(early))?);
        let sum = ranks.sum(vec![1.0])?;
        received.extend(delivery.take_if(|_| ranks.rank == 2).map_or(Ok(vec![]), |late| ranks.collect(late))?);
        let last = if ranks.rank == 0 {
            ranks.trade(&parcel, &from)?
        } else {
            ranks.postpone(&parcel, &from).map(|_| vec![])?
        };
        Ok((sum[0], [received, last].concat().concat()))
    });
    let outcomes: Vec<_> = outcomes.into_iter().map(Result::unwrap).collect();
    assert_eq!(outcomes, [(4.0, vec![3, 3]), (4.0, vec![0]), (4.0, vec![1]), (4.0, vec![])]);
}
