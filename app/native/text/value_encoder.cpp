// A short word is written by one copy of fixed size, which may overshoot: the next word covers the excess.
#include "text/value_encoder.hpp"

#include <algorithm>
#include <bit>
#include <charconv>
#include <cstring>
#include <stdexcept>

namespace inc {
namespace {

constexpr size_t max_integer_text = 21;
constexpr uint32_t window_bits = 56;

uint32_t num_words(const ValueEncoder::Field& field) {
  if (field.kind == ValueEncoder::Kind::one_hot) return field.num_columns;
  return field.kind == ValueEncoder::Kind::integer ? 1 : 2;
}

// At least `window_bits` columns from `first` on, with that one as the highest bit. It reads 8 bytes.
uint64_t window_at(const uint8_t* row, uint32_t first) {
  uint64_t word = 0;
  std::memcpy(&word, row + first / 8, sizeof word);
  return __builtin_bswap64(word) << first % 8;
}

// Which of the field's columns is true. A row in which none is, which no solution has, gets the last.
uint32_t find_true_column(const uint8_t* row, const ValueEncoder::Field& field) {
  for (uint32_t done = 0;; done += window_bits) {
    const uint32_t zeros = uint32_t(std::countl_zero(window_at(row, field.first_column + done)));
    if (zeros < window_bits || done + window_bits >= field.num_columns)
      return std::min(done + zeros, field.num_columns - 1);
  }
}

char* write_integer(const uint8_t* row, const ValueEncoder::Field& field, char* out) {
  uint64_t number = 0;
  for (uint32_t done = 0; done < field.num_columns; done += window_bits) {
    const uint32_t count = std::min(window_bits, field.num_columns - done);
    number = number << count | window_at(row, field.first_column + done) >> (64 - count);
  }
  if (!field.minimum_is_negative) {
    number += field.minimum_magnitude;
  } else if (number >= field.minimum_magnitude) {
    number -= field.minimum_magnitude;
  } else {
    *out++ = '-';
    number = field.minimum_magnitude - number;
  }
  return std::to_chars(out, out + max_integer_text, number).ptr;
}

}  // namespace

ValueEncoder::ValueEncoder(std::vector<Field> fields, std::string_view words, uint32_t num_columns, std::string open,
                           std::string close, std::string between_rows)
    : fields_(std::move(fields)),
      text_(words),
      open_(std::move(open)),
      close_(std::move(close)),
      between_rows_(std::move(between_rows)),
      row_bytes_((size_t(num_columns) + 7) / 8),
      max_row_text_(open_.size() + close_.size() + between_rows_.size()) {
  if (words.size() >= 1u << 31) throw std::bad_alloc();
  text_.append(slack, ' ');
  for (uint32_t start = 0, first = 0, i = 0; i < words.size(); ++i) {
    if (words[i] != '\0' && words[i] != '\1') continue;
    spellings_.push_back({start, i - start});
    start = i + 1;
    if (words[i] == '\1') continue;
    words_.push_back({first, size32(spellings_) - first});
    first = size32(spellings_);
  }

  size_t next_word = 0;
  for (const Field& field : fields_) {
    const bool fits = field.num_columns && size_t(field.first_column) + field.num_columns <= num_columns &&
                      next_word + num_words(field) <= words_.size();
    const bool lacks_null_column = field.kind == Kind::integer_or_null && field.first_column == 0;
    if (!fits || lacks_null_column || (field.has_number() && field.num_columns > 64))
      throw std::invalid_argument("a field does not fit the columns or the words");
    uint32_t longest = 0;
    for (const Word& word : std::span(words_).subspan(next_word, num_words(field)))
      for (const Spelling& spelling : std::span(spellings_).subspan(word.first_spelling, word.num_spellings))
        longest = std::max(longest, spelling.size);
    max_row_text_ += longest + (field.has_number() ? max_integer_text : 0);
    next_word += num_words(field);
  }
}

size_t ValueEncoder::bytes() const {
  return text_.size() + sizeof(Field) * fields_.size() + sizeof(Word) * words_.size() +
         sizeof(Spelling) * spellings_.size();
}

template <bool has_turns>
char* ValueEncoder::write_row(const uint8_t* row, std::span<uint32_t> turns, char* out) const {
  const char* const text = text_.data();
  const Spelling* const spellings = spellings_.data();
  uint32_t first_word = 0;
  for (const Field& field : fields_) {
    uint32_t word = first_word;
    if (field.kind == Kind::one_hot) word += find_true_column(row, field);
    else if (field.kind == Kind::boolean) word += uint32_t(window_at(row, field.first_column) >> 63);
    else if (field.kind == Kind::integer_or_null) word += uint32_t(window_at(row, field.first_column - 1) >> 63);
    const bool writes_number = field.has_number() && word == first_word;
    first_word += num_words(field);

    const Spelling spelling =
        spellings[has_turns ? words_[word].first_spelling + turns[word]++ % words_[word].num_spellings : word];
    if (spelling.size <= slack) std::memcpy(out, text + spelling.start, slack);
    else std::memcpy(out, text + spelling.start, spelling.size);
    out += spelling.size;
    if (writes_number) out = write_integer(row, field, out);
  }
  return out;
}

char* ValueEncoder::write(const uint8_t* rows, size_t count, std::span<uint32_t> turns, char* out) const {
  std::vector<uint8_t> padded(row_bytes_ + sizeof(uint64_t));  // so that `window_at` can read past the row's end
  for (size_t i = 0; i < count; ++i) {
    if (i) out = std::ranges::copy(between_rows_, out).out;
    out = std::ranges::copy(open_, out).out;
    std::copy_n(rows + i * row_bytes_, row_bytes_, padded.begin());
    out = num_turns() ? write_row<true>(padded.data(), turns, out) : write_row<false>(padded.data(), turns, out);
    out = std::ranges::copy(close_, out).out;
  }
  return out;
}

}  // namespace inc
