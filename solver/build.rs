//! Lists the files in `cases/`, for `evm-solver example` to carry.

use std::io::Result;
use std::path::{Path, PathBuf};

fn sorted_entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut paths = std::fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    paths.sort();
    Ok(paths)
}

fn main() -> Result<()> {
    // In a package `cases` is a copy. In the workspace it is a link, which some checkouts turn into a file.
    let cases = Path::new(if Path::new("cases").is_dir() { "cases" } else { "../cases" }).canonicalize()?;
    println!("cargo::rerun-if-changed={}", cases.display());
    let name = |path: &Path| path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let mut list = String::from("&[");
    for folder in sorted_entries(&cases)?.into_iter().filter(|path| path.is_dir()) {
        for file in sorted_entries(&folder)? {
            if file.extension().is_some_and(|extension| {
                ["toml", "md", "csv", "inp", "dat", "geo"].iter().any(|known| extension == *known)
            }) {
                list += &format!(
                    "({:?}, {:?}, include_str!({:?})),",
                    name(&folder),
                    name(&file),
                    file.display().to_string()
                );
            }
        }
    }
    std::fs::write(Path::new(&std::env::var_os("OUT_DIR").unwrap_or_default()).join("cases.rs"), list + "]")
}
