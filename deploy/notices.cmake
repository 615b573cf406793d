# Writes the file `copyright`: the notices of the libraries whose code is inside the program. Those
# that it loads at run time bring their own.
set(notices "The cachereplay program contains code of the libraries below.\n")

# Appends the library's own banners, if any are given, and what Debian's package says of it.
function(add_notice library package banners)
  set(file /usr/share/doc/${package}/copyright)
  if(EXISTS ${file})
    file(READ ${file} licence)
  else()
    message(WARNING "${file} is missing, so the installed notices lack the licence of ${library}. "
                    "Add it before you pass the program on.")
    set(licence "")
  endif()
  set(notices "${notices}\n==== ${library} ====\n\n${banners}${licence}" PARENT_SCOPE)
endfunction()

file(READ ${CACHEREPLAY_CHART_JS} chart_js)
string(REGEX MATCHALL "/\\*!\n( \\* [^\n]*\n)+ \\*/" banners "${chart_js}")
list(JOIN banners "\n" banners)
add_notice("Chart.js" libjs-chart.js "${banners}\n\n")
add_notice("CLI11" libcli11-dev "")
add_notice("LEMON" liblemon-dev "")
get_target_property(has_static_libraries cachereplay HAS_STATIC_LIBRARIES)
if(has_static_libraries)
  add_notice("Abseil" libabsl-dev "")
  add_notice("gRPC" libgrpc-dev "")
  add_notice("Protocol Buffers" libprotobuf-dev "")
  add_notice("RE2" libre2-dev "")
  add_notice("RocksDB" librocksdb-dev "")
endif()
file(WRITE ${CMAKE_CURRENT_BINARY_DIR}/copyright "${notices}")
