# carry for allocator=frugal and for a policy trained with it; fresh otherwise.
name: auto
