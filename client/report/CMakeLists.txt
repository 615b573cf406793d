find_file(CACHEREPLAY_CHART_JS chart.min.js PATHS /usr/share/javascript/chart.js
          DOC "Chart.js 3, which reports embed")
if(NOT CACHEREPLAY_CHART_JS)
  message(FATAL_ERROR "Reports need Chart.js 3. Install libjs-chart.js, or set "
                      "CACHEREPLAY_CHART_JS to the path of chart.min.js.")
endif()

file(GLOB page_parts CONFIGURE_DEPENDS page/*)
add_custom_command(
  OUTPUT page.cc
  COMMAND ${CMAKE_COMMAND} -DPAGE=${CMAKE_CURRENT_SOURCE_DIR}/page
          -DCHART_JS=${CACHEREPLAY_CHART_JS} -DOUTPUT=page.cc
          -P ${CMAKE_CURRENT_SOURCE_DIR}/embed_page.cmake
  DEPENDS embed_page.cmake ${page_parts} ${CACHEREPLAY_CHART_JS}
  VERBATIM)

cachereplay_library(report COLD DEPS cachereplay_client)
target_sources(cachereplay_report PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/page.cc)
