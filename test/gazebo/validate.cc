// Loads each SDF file with libsdformat, and prints its errors.
#include <sdf/Root.hh>

#include <iostream>

int main(int count, char **paths) {
  int errors = 0;
  for (int index = 1; index < count; ++index) {
    for (const auto &error : sdf::Root().Load(paths[index])) {
      std::cerr << paths[index] << ": " << error.Message() << "\n";
      ++errors;
    }
  }
  return errors != 0;
}
