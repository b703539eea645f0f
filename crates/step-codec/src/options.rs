/// How to encode. No option changes what decoding gives back.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// About how many bytes of the STEP file go into one block: 8 KiB to 64 MiB, 8 MiB by default.
    ///
    /// Blocks are coded apart from each other. Smaller ones need less memory and give more threads
    /// work; larger ones give a smaller file.
    pub block_size: usize,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            block_size: 8 << 20,
        }
    }
}

impl Options {
    /// Sets [`Self::block_size`].
    #[must_use]
    pub fn with_block_size(mut self, block_size: usize) -> Self {
        self.block_size = block_size;
        self
    }
}
