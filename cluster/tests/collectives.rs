//! What all ranks do together, with threads as the ranks.

use simval_cluster::{Cluster, Spool};

#[test]
fn values_of_any_size_reach_every_rank_whole() {
    // With its length before it, the third is exactly one piece.
    for length in [0, 1, (1 << 20) - 3, (1 << 20) + 1] {
        let value = |rank: usize| char::from(b'a' + rank as u8).to_string().repeat(length);
        for gathered in Cluster::of_threads(3, |cluster| cluster.all_gather(value(cluster.rank()))) {
            assert!(gathered == [value(0), value(1), value(2)], "{length} bytes");
        }
    }
}

#[test]
fn every_rank_learns_which_one_differs() {
    assert_eq!(Cluster::of_threads(4, |cluster| cluster.dissenter(cluster.rank() >= 2)), [Some(2); 4]);
    assert_eq!(Cluster::of_threads(4, |cluster| cluster.dissenter(7)), [None; 4]);
}

#[test]
fn spools_reach_the_leader_in_order() {
    let collected = Cluster::of_threads(3, |cluster| {
        if cluster.is_leader() {
            return Spool::<Vec<usize>>::collect(cluster).collect();
        }
        let mut spool = Spool::<Vec<usize>>::new().unwrap();
        (0..2).for_each(|count| spool.push(&vec![cluster.rank(); count]).unwrap());
        spool.hand_in(cluster).unwrap();
        Vec::new()
    });
    assert_eq!(collected[0], [vec![], vec![1], vec![], vec![2]]);
}

#[test]
#[should_panic = "has failed"]
fn a_rank_that_panics_leaves_none_waiting() {
    Cluster::of_threads(2, |cluster| {
        assert!(cluster.is_leader());
        cluster.barrier();
    });
}
