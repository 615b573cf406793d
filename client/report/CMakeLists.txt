file(GLOB page_parts CONFIGURE_DEPENDS page/*)
add_custom_command(
  OUTPUT page.cc
  COMMAND ${CMAKE_COMMAND} -DPAGE=${CMAKE_CURRENT_SOURCE_DIR}/page/report.html -DOUTPUT=page.cc
          -P ${CMAKE_CURRENT_SOURCE_DIR}/embed_page.cmake
  DEPENDS embed_page.cmake ${page_parts}
  VERBATIM)

cachereplay_library(report COLD DEPS cachereplay_client)
target_sources(cachereplay_report PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/page.cc)
