# tests/fuzz/run.sh links this with libFuzzer. Every build compiles it, so that it cannot rot.
add_library(reader_fuzzer OBJECT reader_fuzzer.cc)
target_link_libraries(reader_fuzzer PRIVATE cachereplay_readers)
