// Text with the value of each parameter, straight from packed rows of samples.
#pragma once

#include <string>
#include <string_view>

#include "base/literal.hpp"

namespace inc {

// A row's text is `open`, a word for each field, and `close`. The words include their separators.
class ValueEncoder {
 public:
  enum class Kind : uint8_t {
    boolean,  // one column; its words are for false and for true
    one_hot,  // exactly one of the columns is true, and each has a word
    integer,  // the columns are a binary number, highest bit first; the one word is followed by `minimum` + that number
    integer_or_null,  // the same, but if the column before them is true, a second word stands alone
  };
  struct Field {
    Kind kind;
    uint32_t first_column, num_columns;
    bool minimum_is_negative;
    uint64_t minimum_magnitude;

    bool has_number() const { return kind >= Kind::integer; }
  };

  // `words` has the words of all fields in order, each followed by a zero byte. A word may have several spellings,
  // parted by bytes of value 1. Successive rows that have the word use them in turn.
  ValueEncoder(std::vector<Field> fields, std::string_view words, uint32_t num_columns, std::string open,
               std::string close, std::string between_rows);

  size_t row_bytes() const { return row_bytes_; }
  size_t max_row_text() const { return max_row_text_; }
  size_t bytes() const;
  // The length of `turns`, which is 0 if no word has several spellings.
  size_t num_turns() const { return spellings_.size() > words_.size() ? words_.size() : 0; }

  // `out` needs room for `max_row_text` a row and `slack` more. `turns` counts how often each word has been written,
  // and lasts from call to call. Returns the end of what was written.
  static constexpr size_t slack = 32;
  char* write(const uint8_t* rows, size_t count, std::span<uint32_t> turns, char* out) const;

 private:
  struct Word {
    uint32_t first_spelling, num_spellings;
  };
  struct Spelling {
    uint32_t start, size;
  };
  template <bool has_turns>
  char* write_row(const uint8_t* row, std::span<uint32_t> turns, char* out) const;

  std::vector<Field> fields_;
  std::vector<Word> words_;
  std::vector<Spelling> spellings_;
  std::string text_, open_, close_, between_rows_;
  size_t row_bytes_, max_row_text_;
};

}  // namespace inc
