pkg_check_modules(ROCKSDB REQUIRED IMPORTED_TARGET GLOBAL rocksdb)
pkg_check_modules(ZSTD REQUIRED IMPORTED_TARGET GLOBAL libzstd)
cachereplay_library(store DEPS cachereplay_base cachereplay_records PkgConfig::ROCKSDB PkgConfig::ZSTD)
