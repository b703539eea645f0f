//! Time and peak memory of `.topo` for each element, on a scan and on awkward forms, at three sizes.
//! The argument, if any, is the largest size.

#[path = "../../crates/topo-codec/tests/all/shapes.rs"]
mod shapes;

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

use topo_codec::Options;

static HELD: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);

struct Counting;

// SAFETY: every call goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        PEAK.fetch_max(
            HELD.fetch_add(layout.size(), Relaxed) + layout.size(),
            Relaxed,
        );
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        HELD.fetch_sub(layout.size(), Relaxed);
        unsafe { System.dealloc(block, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// The result of `work`, and its nanoseconds and bytes for each of `count` elements as table cells.
fn measure<T>(count: u32, work: impl FnOnce() -> T) -> (T, String) {
    let (before, start) = (HELD.load(Relaxed), Instant::now());
    PEAK.store(before, Relaxed);
    let result = work();
    let time = start.elapsed().as_nanos() / u128::from(count);
    (
        result,
        format!(
            "{time} | {}",
            (PEAK.load(Relaxed) - before) / count as usize
        ),
    )
}

fn main() {
    let largest = std::env::args().nth(1).map_or(1_000_000, |size| {
        size.parse().expect("the size is a number")
    });
    println!("| Form | Elements | Encode, ns | bytes | Decode, ns | bytes |");
    println!("| --- | ---: | ---: | ---: | ---: | ---: |");
    for (name, make) in shapes::ALL {
        for count in [largest / 100, largest / 10, largest] {
            let (model, options) = (make(count), Options::default().with_bits(16));
            let (bytes, encoding) =
                measure(count, || topo_codec::encode(&model, &options).unwrap());
            let (_, decoding) = measure(count, || topo_codec::decode(&bytes).unwrap());
            println!("| {name} | {count} | {encoding} | {decoding} |");
        }
    }
}
