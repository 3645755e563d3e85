#include "cli/commands.hpp"

int main(int argc, char** argv) {
  namespace cli = driftmix::cli;
  return cli::run_command_line(argc, argv, [](cli::Command& root) {
    cli::add_fit_commands(root);
    cli::add_query_commands(root);
    cli::add_assessment_commands(root);
    cli::add_group_commands(root);
    cli::add_study_commands(root);
    cli::add_cgm_commands(root);
  });
}
