# Puts the report's page together and writes it as a C++ source. Run with cmake -P, given
# PAGE (the template) and OUTPUT.
file(READ ${PAGE} page)
file(WRITE ${OUTPUT} "#include \"client/report/page.h\"

std::string_view cachereplay::ReportPage() {
  return R\"cachereplay_page(${page})cachereplay_page\";
}
")
