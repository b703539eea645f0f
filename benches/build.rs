//! Links Google's Draco for the feature `mesh-peers`.

fn main() {
    println!("cargo::rerun-if-changed=benches/topo/draco.cpp");
    #[cfg(feature = "mesh-peers")]
    {
        cc::Build::new()
            .cpp(true)
            .std("c++17")
            .warnings(false)
            .file("benches/topo/draco.cpp")
            .compile("draco_calls");
        println!("cargo::rustc-link-lib=draco");
    }
}
